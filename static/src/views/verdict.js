// A run's verdict, with the reason for it.

import { list } from "../format.js";

/** @import { Finished } from "../types.js" */

/** Such as "pass, since every promise held". @param {Finished} finished */
export function explainVerdict({ verdict, checks, violations, assumptions_broken: assumptions }) {
  const miss = checks.find((check) => check.verdict === verdict);
  if (verdict === "fail" && miss?.id.startsWith("promise.")) return `fail, since ${miss.expected} was ${miss.actual}`;
  if (verdict === "fail") return `fail, since it expected ${miss?.expected}, and found: ${miss?.actual}`;
  if (verdict === "inconclusive")
    return `inconclusive, since ${list(violations)} broke only after the assumption of ${list(assumptions)} had`;
  if (violations.length > 0) return `pass, since this scenario is meant to break ${list(violations)}`;
  return `pass, since every promise held${assumptions.length > 0 ? `, even without ${list(assumptions)}` : ""}`;
}
