// Any figure as words and tables.
(function (popdash) {
  const { page, update, actions } = popdash;
  const h = React.createElement;
  const MOST_ROWS = 41;

  actions.numbers = (name) => update({ dialog: "numbers", numbers: name });

  const plainText = (markup) => new DOMParser().parseFromString(markup, "text/html").body.textContent;
  const evenly = (items, most) =>
    items.length <= most ? items : Array.from({ length: most }, (_, k) => items[Math.round((k * (items.length - 1)) / (most - 1))]);

  function written(value, axis) {
    if (axis.type === "date") return new Date(value).toISOString().slice(0, 10);
    if (axis.tickprefix) return `${(10 ** (value - Math.floor(value))).toPrecision(3)}e${Math.floor(value)}`;
    return String(Number(value.toPrecision(6)));
  }

  function table(caption, head, rows) {
    const cells = (tag, row) => h("tr", null, ...row.map((cell) => h(tag, tag === "th" ? { scope: "col" } : null, cell)));
    const content = h("table", null, h("caption", null, caption), h("thead", null, cells("th", head)), h("tbody", null, ...rows.map((row) => cells("td", row))));
    return h("div", { className: "table", tabIndex: 0, role: "group", "aria-label": caption }, content);
  }

  function mapTable({ x, y, z }, axes) {
    const [across, up, outcomes] = [x, y, z].map(popdash.unpack);
    const picks = evenly([...Array(across.length - 1).keys()], 10);
    const middle = (edges, k) => Number(((edges[k] + edges[k + 1]) / 2).toPrecision(3));
    const rows = picks.map((row) => [middle(up, row), ...picks.map((column) => outcomes[row * (across.length - 1) + column] || "")]);
    const [first, second] = axes.map((axis) => plainText(axis.title.text));
    return table(`Outcome by ${second} (rows) and ${first} (columns)`, [second, ...picks.map((column) => middle(across, column))], rows);
  }

  function curveTable(trace, axes) {
    const columns = axes.map((_, k) => popdash.unpack(trace["xyz"[k]]));
    const drawn = [...columns[0].keys()].filter((row) => columns.every((column) => Number.isFinite(column[row])));
    const rows = evenly(drawn, MOST_ROWS).map((row) => columns.map((column, k) => written(column[row], axes[k])));
    const caption = rows.length < drawn.length ? `${trace.meta} (${rows.length} of ${drawn.length} points)` : trace.meta;
    return rows.length > 0 && table(caption, axes.map((axis) => plainText(axis.title.text)), rows);
  }

  popdash.Numbers = () => {
    const { data, layout } = page.figures[page.numbers];
    const { xaxis, yaxis, zaxis } = layout.scene ?? layout;
    const axes = [xaxis, yaxis, zaxis].filter(Boolean);
    const tables = data.map((trace) => (trace.type === "heatmap" ? mapTable(trace, axes) : trace.meta && curveTable(trace, axes)));
    return h(React.Fragment, null, h("p", null, layout.meta.summary), h("div", { className: "number-tables" }, ...tables));
  };
})(window.popdash);
