// Tails of the hypergeometric distribution, worked out in the page so that a slider needs no server.

/** @typedef {{ nodes: number, hostile: number }} Population */

const logFactorials = [0];

/** @param {number} count */
function logFactorial(count) {
  for (let next = logFactorials.length; next <= count; next++)
    logFactorials.push(logFactorials[next - 1] + Math.log(next));
  return logFactorials[count];
}

/** @param {number} total @param {number} chosen */
const logChoose = (total, chosen) => logFactorial(total) - logFactorial(chosen) - logFactorial(total - chosen);

/** The odds of `wanted` or more hostile nodes among `size` drawn. @param {Population} population @param {number} size @param {number} wanted */
function atLeast({ nodes, hostile }, size, wanted) {
  const honest = nodes - hostile;
  if (wanted <= size - honest) return 1;
  let sum = 0;
  for (let drawn = wanted; drawn <= Math.min(size, hostile); drawn++) {
    sum += Math.exp(logChoose(hostile, drawn) + logChoose(honest, size - drawn) - logChoose(nodes, size));
  }
  return Math.min(1, sum);
}

/** The odds that at least half of a committee is hostile. @param {Population & { size: number }} setting */
export const committeeFails = (setting) => atLeast(setting, setting.size, Math.ceil(setting.size / 2));

/** The odds that a whole partial set is. @param {Population & { partial: number }} setting */
export const partialSetFails = (setting) => atLeast(setting, setting.partial, setting.partial);
