// The equation editor. A draft is kept until it is applied, even through a reload.
(function (popdash) {
  const { page, update, actions } = popdash;
  const h = React.createElement;
  const drafts = new Map(popdash.recall("drafts"));

  function keepDraft(key, text) {
    drafts.delete(key);
    if (text !== null) drafts.set(key, text);
    popdash.remember("drafts", [...drafts].slice(-5));
  }

  actions.newModel = () => update({ dialog: "editor", editing: { fresh: true } });
  actions.editModel = () =>
    popdash.errand.send(
      () => ({ action: "text", state: page.state }),
      ({ text, error }) => update(error ? { notices: [error] } : { dialog: "editor", editing: { text } }),
    );
  actions.openModel = (file) => popdash.open({ action: "file", ...file }, ({ error }) => update({ notices: [error] }));

  popdash.Editor = ({ example }) => {
    const { fresh, text: original = example } = page.editing;
    const key = fresh ? "" : JSON.stringify(popdash.pick([...popdash.SOURCE, "scenario"]));
    const [text, setText] = React.useState(drafts.get(key) ?? original);
    const [mistake, setMistake] = React.useState(null);
    const area = React.useRef();
    React.useEffect(() => void setTimeout(() => area.current?.focus()), []);

    const change = (changed) => {
      keepDraft(key, changed === original ? null : changed);
      setText(changed);
    };
    const point = (reply) => {
      setMistake(reply.error);
      update({});
      if (!reply.line || !area.current) return;
      const lines = text.split("\n");
      const before = [...lines.slice(0, reply.line - 1), [...(lines[reply.line - 1] ?? "")].slice(0, reply.column - 1).join("")];
      const at = before.join("\n").length;
      area.current.focus();
      area.current.setSelectionRange(at, at + (/^[\p{L}\p{N}_]+/u.exec(text.slice(at))?.[0].length ?? 1));
    };
    const apply = () =>
      popdash.open({ action: "apply", state: page.state, text, fresh }, point, () => {
        keepDraft(key, null);
        page.dialog = null;
      });
    const onKeyDown = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && apply();

    return h(
      React.Fragment,
      null,
      h("textarea", {
        ref: area, name: "equations", value: text, rows: 11, spellCheck: false, autoCapitalize: "off", autoCorrect: "off", wrap: "off",
        "aria-label": "Equations", "aria-invalid": Boolean(mistake), onChange: ({ target }) => change(target.value), onKeyDown,
      }),
      mistake && h("p", { className: "problem", role: "alert" }, mistake),
      h(
        "div",
        { className: "row" },
        h("button", { type: "button", className: "primary", title: "Ctrl+Enter", onClick: apply }, "Apply"),
        text !== original && h("button", { type: "button", onClick: () => (change(original), setMistake(null)) }, "Undo my changes"),
      ),
    );
  };
})(window.popdash);
