// A figure as a picture that stands alone: in light colours, with a legend and a caption.

/** @import { Figure } from "../types.js" */

/** A picture has the same size on every device, in pixels. A time series gets more width, and a caption more height. */
const HEIGHT = 560;
const WIDTH = 860;
const SERIES_WIDTH = 1100;
const MARGIN = { l: 75, r: 20, t: 25, b: 55 };
const CAPTION_FONT_SIZE = 12;
/** Plotly sets lines 1.3 font sizes apart. */
const CAPTION_LINE_HEIGHT = 1.3 * CAPTION_FONT_SIZE;
/** Above and below the caption. */
const CAPTION_GAP = 10;

/** @param {string} colour As #rrggbb. */
function rgbaOpening(colour) {
  const parts = [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
  return `rgba(${parts.join(",")},`;
}

/**
 * @param {string} colour As #rrggbb or rgba(r,g,b,opacity).
 * @param {Record<string, string>} replacements
 */
function replaced(colour, replacements) {
  for (const [from, to] of Object.entries(replacements)) {
    if (colour === from) return to;
    if (colour.startsWith(rgbaOpening(from))) return colour.replace(rgbaOpening(from), rgbaOpening(to));
  }
  return colour;
}

/**
 * A copy of any part of a figure, in other colours. A label that happens to read like a colour is left alone.
 * @param {any} part
 * @param {Record<string, string>} replacements
 * @param {string} [key] The name under which the figure holds this part.
 * @returns {any}
 */
export function recoloured(part, replacements, key = "") {
  if (typeof part === "string") return key.includes("color") ? replaced(part, replacements) : part;
  if (Array.isArray(part)) return part.map((item) => recoloured(item, replacements, key));
  if (part === null || typeof part !== "object") return part;
  const entries = Object.entries(part).map(([name, inner]) => [name, recoloured(inner, replacements, name)]);
  return Object.fromEntries(entries);
}

/**
 * @param {string} name
 * @param {Figure} figure
 * @param {string[]} caption Its lines.
 * @returns {Figure}
 */
export function asPicture(name, { data, layout }, caption) {
  const captionHeight = Math.ceil(caption.length * CAPTION_LINE_HEIGHT) + 2 * CAPTION_GAP;
  const underneath = {
    text: caption.join("<br>"),
    font: { size: CAPTION_FONT_SIZE },
    align: "left",
    showarrow: false,
    xref: "paper",
    x: 0,
    xanchor: "left",
    yref: "paper",
    y: 0,
    yanchor: "top",
    yshift: -(MARGIN.b + CAPTION_GAP),
  };
  const whole = {
    ...layout,
    width: name === "series" ? SERIES_WIDTH : WIDTH,
    height: HEIGHT + captionHeight,
    margin: { ...MARGIN, b: MARGIN.b + captionHeight },
    // The page's legend is HTML, and would not be in the picture.
    showlegend: true,
    annotations: [...(layout.annotations ?? []), underneath],
  };
  return { data, layout: whole };
}
