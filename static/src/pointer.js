// Pointing at nodes, on the map and among the curves alike.

import { byId } from "./dom.js";

/** @import { App } from "./app.js" */

/**
 * @param {App} app @param {HTMLElement} stage
 * @param {{ nodeAt: (x: number, y: number) => number | null }} picture
 */
export function listenToPointer(app, stage, picture) {
  const nodeOf = (/** @type {MouseEvent} */ { target, clientX, clientY }) => {
    const button = target instanceof Element ? target.closest("button") : null;
    if (button) return button.dataset.node ? Number(button.dataset.node) : null;
    const { left, top } = stage.getBoundingClientRect();
    return picture.nodeAt(clientX - left, clientY - top);
  };
  const placeOf = (/** @type {MouseEvent} */ event) => ({ x: event.clientX, y: event.clientY });

  stage.addEventListener("pointermove", (event) => {
    const node = event.pointerType === "mouse" ? nodeOf(event) : null;
    stage.classList.toggle("pointing", node !== null);
    app.point(node, placeOf(event));
  });
  stage.addEventListener("pointerleave", () => app.point(null));
  stage.addEventListener("click", (event) => {
    const node = nodeOf(event);
    // A lesson has no inspector in sight.
    if (node !== null && app.lesson.beat) return app.openMenu(node, placeOf(event));
    if (node !== null || event.target instanceof HTMLCanvasElement) app.select(node);
    // On a phone the inspector is below the fold.
    if (node !== null) byId("side").scrollIntoView({ block: "nearest" });
  });
  stage.addEventListener("contextmenu", (event) => {
    const node = nodeOf(event);
    if (node === null) return;
    event.preventDefault();
    app.openMenu(node, placeOf(event));
  });
}

/** A press anywhere else closes the context menu. @param {App} app */
export function closeMenuOnPress(app) {
  addEventListener("pointerdown", ({ target }) => {
    if (app.menu && !(target instanceof Element && target.closest(".menu"))) app.show({});
  });
}
