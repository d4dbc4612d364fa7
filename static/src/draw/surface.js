// A canvas that is drawn on in CSS pixels and stays sharp on any screen.

export class Surface {
  width = 0;
  height = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  }

  /** Wipes the canvas, and fits it to the size that it has on the page. */
  clear() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [across, down] = [width, height].map((length) => Math.max(1, Math.round(length * devicePixelRatio)));
    if (this.canvas.width !== across || this.canvas.height !== down)
      Object.assign(this.canvas, { width: across, height: down });
    Object.assign(this, { width, height });
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.globalAlpha = 1;
    this.pen.clearRect(0, 0, width, height);
    return this.pen;
  }
}
