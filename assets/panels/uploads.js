// Uploaded counts. The file stays in this browser, and each request carries the columns in use.
(function (popdash) {
  const { page, update, actions, usePage } = popdash;
  const h = React.createElement;
  const KEPT_UPLOADS = 5;
  let sought, autoApply;
  page.fits = [];

  // IndexedDB, since a file of 5 MB is too much for localStorage.
  const stored = (mode, use) =>
    new Promise((resolve, reject) => {
      const opening = indexedDB.open("popdash", 1);
      opening.onupgradeneeded = () => opening.result.createObjectStore("uploads");
      opening.onerror = reject;
      opening.onsuccess = () => {
        const transaction = opening.result.transaction("uploads", mode);
        const request = use(transaction.objectStore("uploads"));
        Object.assign(transaction, { oncomplete: () => resolve(request.result), onabort: reject });
        opening.result.close();
      };
    });
  const recentUploads = () => stored("readonly", (store) => store.get("recent")).then((found) => found ?? [], () => []);

  async function keep(upload) {
    const others = (await recentUploads()).filter(({ id }) => id !== upload.id);
    await stored("readwrite", (store) => store.put([upload, ...others].slice(0, KEPT_UPLOADS), "recent")).catch(() =>
      update({ notices: ["This browser cannot store the table, so it will be gone after a reload."] }),
    );
  }

  const columnKeys = () => Object.keys(page.state).filter((key) => key.startsWith("c."));

  function read(file, answers, restoring) {
    popdash.errand.send(
      () => ({ action: "read", ...file, answers }),
      ({ id, table, shown, error }) => {
        if (error) return update({ notices: [error] });
        page.upload = { id, file, answers, table, shown };
        if (restoring) return popdash.set({});
        keep({ id, file, answers });
        const stale = [...columnKeys().filter((key) => !table?.names.includes(page.state[key])), "free"];
        page.state = Object.fromEntries(Object.entries(page.state).filter(([key]) => !stale.includes(key)));
        popdash.set({ data: id });
      },
    );
  }

  actions.upload = (file) => read(file, {});
  actions.answer = (value, key) => value && read(page.upload.file, { ...(key === "sheet" ? {} : page.upload.answers), [key]: value });

  actions.example = (state) => {
    popdash.open({ state: { ...state, tab: "data" } }, null, () =>
      setTimeout(() => {
        actions.startWork({ action: "fit" });
        autoApply = page.state;
      }),
    );
  };

  popdash.attachments = () => {
    const { upload, state, fits } = page;
    if (state.tab !== "data") return {};
    if (upload?.id !== state.data || !upload.table) return { fits, upload: { missing: page.missingUpload === state.data } };
    const used = columnKeys().map((key) => state[key]).filter((name) => upload.table.names.includes(name));
    return { fits, upload: { ...upload.table, columns: Object.fromEntries(used.map((name) => [name, upload.table.columns[name]])) } };
  };

  document.addEventListener("popdash:reply", async () => {
    const id = page.state.data;
    if (!id?.startsWith("upload-") || id === page.upload?.id || id === sought) return;
    sought = id;
    const found = (await recentUploads()).find((upload) => upload.id === id);
    if (found) return read(found.file, found.answers, true);
    page.missingUpload = id;
    popdash.redraw();
  });

  function applyFit(values) {
    page.beforeFit = { values, opened: page.opened, earlier: Object.fromEntries(Object.keys(values).map((key) => [key, page.state[key]])) };
    popdash.set(values);
  }

  document.addEventListener("popdash:work", ({ detail: { entry, fitted } }) => {
    if (entry) page.fits = [...page.fits, entry].slice(-20);
    // Unless a slider has been moved meanwhile.
    if (fitted && autoApply && Object.keys(fitted).every((key) => autoApply[key] === page.state[key])) applyFit(fitted);
    if (fitted) autoApply = null;
  });

  popdash.ApplyFit = ({ values }) => {
    const applied = usePage((page) => Object.entries(values).every(([key, value]) => page.state[key] === value));
    const undo = applied && page.beforeFit?.opened === page.opened;
    const onClick = () => (undo ? popdash.set(page.beforeFit.earlier) : applyFit(values));
    return h("div", null, h("button", { type: "button", onClick }, undo ? "Undo: move the sliders back" : "Move the sliders to the fit"));
  };

  popdash.Upload = () => {
    const shown = usePage((page) => (page.upload?.id === page.state.data ? page.upload?.shown : null));
    return React.useMemo(() => popdash.render(shown ?? null), [shown]);
  };

  popdash.Paste = () => {
    const [text, setText] = React.useState(page.pasted ?? "");
    const onChange = ({ target }) => setText((page.pasted = target.value));
    const onClick = () => {
      actions.dialog(null);
      popdash.readFile(new File([text], "Pasted table")).then(actions.upload, (notice) => update({ notices: [notice] }));
    };
    const placeholder = "Year  Hare  Lynx\n1900  30    4\n1901  47.2  6.1";
    return h(
      React.Fragment,
      null,
      h("textarea", { value: text, onChange, rows: 10, wrap: "off", placeholder, "aria-label": "Table" }),
      h("div", null, h("button", { type: "button", className: "primary", onClick }, "Read")),
    );
  };
})(window.popdash);
