// Dialogs, and files going in and out.
(function (popdash) {
  const { update, actions } = popdash;
  const h = React.createElement;
  const LARGEST_FILE = 5e6;

  actions.dialog = (dialog) => update({ dialog, remark: null });

  popdash.Dialog = ({ name, title, children }) => {
    const open = popdash.usePage((page) => page.dialog === name);
    const element = React.useRef();
    React.useEffect(() => (open ? element.current.showModal() : element.current.close()), [open]);
    const close = () => popdash.page.dialog === name && actions.dialog(null);
    const head = h("div", { className: "dialog-head" }, h("h2", null, title), h("button", { type: "button", onClick: close }, "Close"));
    return h("dialog", { ref: element, onClose: close, "aria-label": title, "data-dialog": name }, open && h("div", { className: "stack" }, head, children));
  };

  popdash.save = (name, address) => Object.assign(document.createElement("a"), { href: address, download: name }).click();

  popdash.saveText = (name, text, type = "text/plain") => {
    const address = URL.createObjectURL(new Blob([text], { type: name.endsWith(".svg") ? "image/svg+xml" : type }));
    popdash.save(name, address);
    setTimeout(() => URL.revokeObjectURL(address), 60000);
  };

  popdash.readFile = (file) =>
    new Promise((resolve, reject) => {
      if (file.size > LARGEST_FILE) return reject(`${file.name} is larger than the limit of 5 MB. Keep only the part that is needed.`);
      const reader = new FileReader();
      reader.onload = () => resolve({ name: file.name, content: reader.result.slice(reader.result.lastIndexOf(",") + 1) });
      reader.onerror = () => reject(`${file.name} could not be read. Choose it again.`);
      reader.readAsDataURL(file);
    });

  popdash.FileButton = ({ label, action, accept, className }) => {
    const input = React.useRef();
    const onChange = ({ target }) => {
      if (target.files[0]) popdash.readFile(target.files[0]).then(actions[action], (notice) => update({ notices: [notice] }));
      target.value = "";
    };
    return h(
      React.Fragment,
      null,
      h("button", { type: "button", className, onClick: () => input.current.click() }, label),
      h("input", { type: "file", ref: input, name: action, accept, hidden: true, onChange }),
    );
  };
})(window.popdash);
