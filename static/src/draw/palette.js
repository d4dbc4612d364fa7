// The canvases take their colours from the style sheet, so that theme.css is the one palette.

const NAMES = /** @type {const} */ ([
  "ink",
  "muted",
  "line",
  "card",
  "well",
  "accent",
  "leader",
  "partial",
  "member",
  "referee",
  "hostile",
  "impaired",
  "down",
  "traffic",
  "cross",
  "spotlight",
]);

/** @typedef {Record<(typeof NAMES)[number], string> & { font: string, rem: number }} Palette */

/** @returns {Palette} */
export function readPalette() {
  const style = getComputedStyle(document.documentElement);
  const colours = NAMES.map((name) => [name, style.getPropertyValue(`--${name}`)]);
  return { ...Object.fromEntries(colours), font: style.fontFamily, rem: parseFloat(style.fontSize) };
}
