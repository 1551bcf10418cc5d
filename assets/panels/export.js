// Downloads: files that the server writes, and pictures that Plotly draws here.
(function (popdash) {
  const { page, update, actions } = popdash;
  const h = React.createElement;

  actions.download = (kind) =>
    popdash.errand.send(
      () => ({ action: "export", state: page.state, kind }),
      ({ name, text, remark, error }) => {
        if (!error) popdash.saveText(name, text, "application/octet-stream");
        update({ remark: error || remark });
      },
    );

  async function savePicture(name, format) {
    const { data, layout } = popdash.adjusted(name, page.figures[name]);
    Object.assign(layout, { showlegend: true, margin: { l: 75, r: 20, t: 25, b: 55 } });
    const size = { width: name === "series" ? 1100 : 860, height: 560, scale: format === "png" ? 2 : 1 };
    const address = await window.Plotly.toImage({ data, layout }, { format, ...size });
    if (format === "png") popdash.save(`popdash_${name}.png`, address);
    else popdash.saveText(`popdash_${name}.svg`, decodeURIComponent(address.slice(address.indexOf(",") + 1)));
  }

  popdash.Exports = () => {
    const remark = popdash.usePage((page) => page.remark);
    const figures = popdash.usePage((page) => page.figures);
    const offers = [...document.querySelectorAll("[data-figure]")].filter((card) => figures[card.dataset.figure]).map((card) => {
      const [name, title] = [card.dataset.figure, card.querySelector("h2").textContent];
      const format = (kind) =>
        h("button", { type: "button", "aria-label": `${title} as ${kind}`, onClick: () => savePicture(name, kind.toLowerCase()) }, kind);
      return h("div", { className: "offer" }, h("span", null, `Figure: ${title}`), format("SVG"), format("PNG"));
    });
    return h(React.Fragment, null, ...offers, remark && h("p", { className: "banner", role: "alert" }, remark));
  };
})(window.popdash);
