// Numbers and names as the page writes them.

const WHOLE = new Intl.NumberFormat("en");
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });
const LIST = new Intl.ListFormat("en-GB");

/** @param {number} value */
export const whole = (value) => WHOLE.format(value);

/** @param {number} value */
export const compact = (value) => COMPACT.format(value).replace("-", "−");

/** @param {number} value */
export const decimal = (value) => value.toFixed(2).replace("-", "−");

/** @param {number} value */
export const signed = (value) => (value > 0 ? "+" : "") + decimal(value);

/** @param {number} amount @param {string} noun */
export const count = (amount, noun) => `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** Such as "a, b and c". @param {(string | number)[]} items */
export const list = (items) => LIST.format(items.map(String));

/** @param {string} hex */
export const shortHash = (hex) => `${hex.slice(0, 8)}…`;

/** @param {string} name such as "bad-tally" */
export const spaced = (name) => name.replaceAll(/[-_]/g, " ");

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} text */
export const sentence = (text) => capital(text) + (/[.!?]$/.test(text) ? "" : ".");

/** @param {unknown} error */
export const reasonOf = (error) => sentence(error instanceof Error ? error.message : String(error));
