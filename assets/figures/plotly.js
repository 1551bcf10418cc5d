// The one module that knows Plotly's private fields, whose names begin with an underscore.
// Plotly has no public way to turn data into pixels. If a new version of it moves these fields, mend them here.

/** @import { Axis } from "../types.js" */

/**
 * An axis as it is drawn.
 * @typedef {object} Scale
 * @property {number} offset Pixels from the edge of the figure to the start of the axis.
 * @property {number} length In pixels.
 * @property {(value: number) => number} toPixel Counted from the left or the top of the area inside the axes.
 * @property {(pixel: number) => number} toValue
 */

/** @typedef {{ x: Scale, y: Scale, font: { color: string, size: number } }} Plane */

/** @returns {any} Undefined until Plotly's script has arrived. */
export function loadedPlotly() {
  return /** @type {any} */ (globalThis).Plotly;
}

/**
 * Plotly's script is the largest, so the page starts without waiting for it.
 * @returns {Promise<any>}
 */
export function whenPlotlyLoads() {
  return new Promise((resolve) => {
    const done = () => resolve(loadedPlotly());
    if (loadedPlotly()) done();
    else document.getElementById("plotly-script")?.addEventListener("load", done);
  });
}

/** @param {Element} plot */
function drawnLayout(plot) {
  return /** @type {any} */ (plot)._fullLayout;
}

/**
 * @param {Axis} axis
 * @returns {Scale}
 */
function scaleOf(axis) {
  return {
    offset: axis._offset,
    length: axis._length,
    toPixel: (value) => axis.c2p(value),
    toValue: (pixel) => axis.p2c(pixel),
  };
}

/**
 * @param {Element} plot
 * @returns {Plane | null} Null for a figure in 3-D, and for one that is not drawn yet.
 */
export function planeOf(plot) {
  const layout = drawnLayout(plot);
  if (!layout?.xaxis || layout.scene) return null;
  return { x: scaleOf(layout.xaxis), y: scaleOf(layout.yaxis), font: layout.font };
}

/**
 * Whether each of the drawn axes x, y and z holds exponents of ten in place of values.
 * @param {Element} plot
 */
export function axesHoldExponents(plot) {
  const layout = drawnLayout(plot);
  const axes = layout?.scene ?? layout ?? {};
  return [axes.xaxis, axes.yaxis, axes.zaxis].map((axis) => Boolean(axis?.tickprefix));
}

/**
 * @param {number[]} matrix 4 by 4, stored column after column as WebGL does.
 * @param {number[]} vector
 */
function multiply(matrix, vector) {
  const rows = [0, 1, 2, 3];
  return rows.map((row) => vector.reduce((sum, part, column) => sum + matrix[4 * column + row] * part, 0));
}

/**
 * Where the camera of a 3-D figure shows a point.
 * @param {Element} plot
 * @param {number[]} point
 * @returns {number[] | null} Pixels from the left and the top of the figure, or null if there is no such camera.
 */
export function projectInScene(plot, point) {
  const layout = drawnLayout(plot);
  const scene = layout?.scene?._scene;
  if (!scene?.glplot || point.length !== 3) return null;
  const axes = [layout.scene.xaxis, layout.scene.yaxis, layout.scene.zaxis];
  const scaled = point.map((value, k) => axes[k].d2l(value) * scene.dataScale[k]);

  // The usual chain of homogeneous coordinates. After dividing by w, the picture spans -1 to 1, with y upwards.
  const { model, view, projection } = scene.glplot.cameraParams;
  const inWorld = multiply(model, [...scaled, 1]);
  const [x, y, , w] = multiply(projection, multiply(view, inWorld));
  return [(layout.width * (1 + x / w)) / 2, (layout.height * (1 - y / w)) / 2];
}
