// The box of a 3-D view, shaped to fill the room that it has.

// Lengths are in the scene's own units. They suit the camera that the server sets, and leave room for the labels.
const TALLEST = 1.45;
const WIDEST = 2;
/** The side of the box's floor, for each unit of the room's width over its height. */
const SIDE_PER_ASPECT = 1.05;
/** A wider floor comes nearer to the camera and takes more of the height, so the box is lower by this share of it. */
const LOWER_PER_SIDE = 0.25;

/**
 * Plotly scales a scene by its height alone, so a cube would leave a wide card half empty and overflow a narrow one.
 * @param {Record<string, any>} layout It is changed in place.
 * @param {number} aspect The width of the room over its height.
 */
export function fitScene(layout, aspect) {
  if (!layout.scene) return;
  const side = Math.min(WIDEST, SIDE_PER_ASPECT * aspect);
  const height = TALLEST - LOWER_PER_SIDE * Math.max(0, side - TALLEST);
  layout.scene.aspectratio = { x: side, y: side, z: height };
}
