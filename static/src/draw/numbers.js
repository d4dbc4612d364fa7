// Nodes' numbers, on the map and at the ends of curves.

/** @import { Palette } from "./palette.js" */

/** In rem. */
export const NUMBER_SIZE = 0.76;

/**
 * Writes a number around a point. A `tag` has a background, and stands out among crowded nodes.
 * @param {CanvasRenderingContext2D} pen @param {Palette} palette @param {number} node
 * @param {{ x: number, y: number }} at @param {boolean} tag
 */
export function drawNumber(pen, palette, node, { x, y }, tag) {
  const size = NUMBER_SIZE * palette.rem;
  pen.font = `600 ${size}px ${palette.font}`;
  [pen.textAlign, pen.textBaseline] = ["center", "middle"];
  if (tag) {
    const width = pen.measureText(String(node)).width + 0.5 * size;
    pen.fillStyle = palette.ink;
    pen.beginPath();
    pen.roundRect(x - width / 2, y - 0.58 * size, width, 1.1 * size, 0.3 * size);
    pen.fill();
  } else {
    [pen.strokeStyle, pen.lineWidth] = [palette.well, 3];
    pen.strokeText(String(node), x, y + 0.03 * size);
  }
  pen.fillStyle = tag ? palette.card : palette.ink;
  pen.fillText(String(node), x, y + 0.03 * size);
}
