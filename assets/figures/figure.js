// The card around a figure: its title, tools, legend and note.

import { flag, h, useEffect, useLayoutEffect, useLive, useRef } from "../components/react.js";
import { componentNamed } from "../components/regions.js";
import { isOutOfDate, page, update } from "../state/store.js";
import { Legend } from "./legend.js";
import { Plot, resetZoom } from "./plot.js";

/** @import { ReactNode } from "react" */

/** SVG paths on a grid of 16 by 16. */
const ICONS = {
  table: "M2,3h12v10h-12zM2,6.5h12M2,9.8h12M7,3v10",
  enlarge: "M9,2h5v5M14,2l-5,5M7,14h-5v-5M2,14l5,-5",
  shrink: "M3,3l10,10M13,3l-10,10",
};

/**
 * @param {string} icon
 * @param {string} label
 * @param {() => void} onClick
 */
function iconButton(icon, label, onClick) {
  return h(
    "button",
    { type: "button", className: "quiet icon", title: label, "aria-label": label, onClick },
    h("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, h("path", { d: icon })),
  );
}

/** @param {{ name: string, title: string, children?: ReactNode }} props */
function Tools({ name, title, children }) {
  const hasFigure = useLive(() => Boolean(page.figures[name]));
  const zoomed = useLive(() => Object.keys(page.zoom[name] ?? {}).length > 0);
  const enlarged = useLive(() => page.enlarged === name);
  const stale = useLive(isOutOfDate);
  const showNumbers = () => update({ dialog: "numbers", numbers: name });
  return h(
    "div",
    { className: "figure-tools" },
    stale && h("span", { className: "stale-mark" }, "Out of date"),
    zoomed && h("button", { type: "button", className: "quiet", onClick: () => resetZoom(name) }, "Reset view"),
    children,
    hasFigure && iconButton(ICONS.table, `${title} in numbers`, showNumbers),
    enlarged
      ? iconButton(ICONS.shrink, `Shrink ${title}`, () => update({ enlarged: null }))
      : iconButton(ICONS.enlarge, `Enlarge ${title}`, () => update({ enlarged: name })),
  );
}

/**
 * Keeps the figure called `name` drawn, in the element that is given the returned ref.
 * @param {string} name
 */
function usePlot(name) {
  const figure = useLive(() => page.figures[name]);
  // The lines at a parameter's current value move with its slider, with no new figure from the server.
  const markedValues = useLive(() => figure?.layout.meta.follow?.map((key) => page.state[key]).join());
  const element = useRef(/** @type {HTMLElement | null} */ (null));
  const plot = useRef(/** @type {Plot | null} */ (null));
  useLayoutEffect(() => {
    plot.current = new Plot(name, /** @type {HTMLElement} */ (element.current));
    return () => plot.current?.close();
  }, [name]);
  useLayoutEffect(() => plot.current?.draw(figure), [figure, name, markedValues]);
  return element;
}

/**
 * @param {object} props
 * @param {string} props.name
 * @param {string} props.title
 * @param {ReactNode} props.children Tools beside the title.
 * @param {string} props.footer The name of a component to show under the figure.
 */
export function Figure({ name, title, children, footer }) {
  const figure = useLive(() => page.figures[name]);
  const waiting = useLive(() => page.waiting.includes(name));
  const enlarged = useLive(() => page.enlarged === name);
  const stale = useLive(isOutOfDate);
  const plot = usePlot(name);
  useEffect(() => {
    if (enlarged) plot.current?.closest("main")?.scrollTo(0, 0);
  }, [enlarged, plot]);

  const meta = figure?.layout.meta;
  const card = {
    className: "card figure",
    "data-figure": name,
    "data-stale": flag(stale),
    "data-empty": flag(!figure),
    "data-waiting": flag(waiting),
    "data-enlarged": flag(enlarged),
  };
  const head = h(
    "div",
    { className: "figure-head" },
    h("h2", null, title),
    h(Tools, { name, title }, children),
    figure && h(Legend, { figure }),
  );
  const picture = h("div", { ref: plot, className: "plot", role: "img", "aria-label": meta?.summary ?? title });
  return h(
    "section",
    card,
    head,
    h("div", { className: "plot-frame" }, picture),
    h("p", { className: "note" }, meta?.note),
    footer && h(componentNamed(footer)),
  );
}

export function shrinkOnEscape() {
  document.addEventListener("keydown", (event) => {
    // While a dialog is open, Escape is meant for that.
    if (event.key === "Escape" && !page.dialog) update({ enlarged: null });
  });
}
