// Changes of state: what is sent, which replies count, and the address bar.
(function (popdash) {
  const { page, update, actions } = popdash;
  const SETTLE = 220; // ms of stillness that count as the end of a drag
  const LINK_EVERY = 350; // ms; Safari refuses more frequent changes of address
  const FRAME = ["selectors", "sidebar", "lesson"]; // regions that every tab shares
  let opening = null;
  let settleTimer, linkTimer;

  const webgl = (() => {
    const context = document.createElement("canvas").getContext("webgl");
    context?.getExtension("WEBGL_lose_context")?.loseContext();
    return Boolean(context);
  })();

  const rangesOf = (name) => {
    const layout = page.figures[name]?.layout ?? {};
    const { xaxis, yaxis, zaxis } = layout.scene ?? layout;
    return { xaxis: xaxis?.range, yaxis: yaxis?.range, zaxis: zaxis?.range };
  };
  popdash.screen = (more) => {
    const { dark, large, zoom, hidden } = page;
    return { dark, large, zoom, hidden, webgl, frames: { series: rangesOf("series"), phase: rangesOf("phase"), counts: rangesOf("counts") }, ...popdash.attachments(), ...more };
  };

  function showLink() {
    if (linkTimer || !page.link || opening || location.hash === `#${page.link}`) return;
    history.replaceState(null, "", `#${page.link}`);
    linkTimer = setTimeout(() => {
      linkTimer = null;
      showLink();
    }, LINK_EVERY);
  }

  popdash.show = (reply, more) => {
    update({
      figures: { ...page.figures, ...reply.figures },
      regions: { ...page.regions, ...reply.regions },
      ...more,
    });
  };

  // A slow reply means a busy server. Waiting longer then spares it redraws that the next change would replace.
  const settleDelay = () => Math.min(2500, SETTLE + 8 * Math.max(0, popdash.view.latency - 40));

  function showView(reply) {
    const adopts = Object.keys(reply.adopt ?? {}).some((key) => !(key in page.state));
    popdash.show(reply, {
      state: reply.adopt ? { ...reply.adopt, ...page.state } : page.state,
      problems: reply.problems ?? {},
      error: reply.error,
      waiting: reply.waiting ?? [],
      link: reply.link ?? page.link,
    });
    showLink();
    // Values that the server filled in belong in the link too.
    if ((reply.waiting?.length || adopts) && !popdash.view.next) settleTimer = setTimeout(popdash.redraw, settleDelay());
    document.dispatchEvent(new CustomEvent("popdash:reply", { detail: reply }));
  }

  popdash.redraw = (dragging = false) => {
    clearTimeout(settleTimer);
    page.dragging = dragging;
    if (opening) return void (opening.redraw = true);
    popdash.view.send(
      () => ({ action: "view", state: page.state, screen: popdash.screen({ dragging }) }),
      (reply) => opening || showView(reply),
    );
  };

  popdash.set = (changes, dragging) => {
    if (opening) {
      // Values of the model that is on its way out must not reach the new one.
      const kept = Object.entries(changes).filter(([key]) => popdash.KEPT.includes(key));
      return void Object.assign(opening.later, Object.fromEntries(kept));
    }
    // A zoom means nothing once an axis shows something else.
    const zoom = Object.keys(changes).some((key) => /^(log|axes|sweep|map|focus|from\.|to\.)/.test(key)) ? {} : page.zoom;
    // What another tab last showed may be for other values. A fit holds until its counts change.
    const newTab = "tab" in changes && changes.tab !== page.state.tab;
    const newCounts = Object.keys(changes).some((key) => /^(data|loss|c\..*)$/.test(key));
    const stays = (name) => (name.startsWith("fit") && name !== "fitting" ? !newCounts : !newTab || FRAME.includes(name));
    const kept = (shown) => Object.fromEntries(Object.entries(shown).filter(([name]) => stays(name)));
    if (page.work && !stays(page.work.action)) popdash.forgetWork();
    update({ state: { ...page.state, ...changes }, zoom, figures: kept(page.figures), regions: kept(page.regions) });
    popdash.redraw(dragging);
  };

  // Replace the whole state, from a link, some values, an edit or a file. `refused` may take an error for itself.
  popdash.open = (request, refused, accepted) => {
    clearTimeout(settleTimer);
    const mine = (opening = { later: {}, state: request.state });
    update({ opening: true });
    popdash.view.send(
      () => ({ action: "open", ...request, screen: popdash.screen({ zoom: {}, hidden: {} }) }),
      (reply) => {
        if (opening !== mine) return;
        opening = null;
        if (reply.state) {
          // Back returns to the model that was left, which may be somebody's own work.
          const leaves = popdash.SOURCE.some((key) => page.state[key] !== reply.state[key]);
          if (leaves && page.link && !("link" in request)) history.pushState(null, "", `#${page.link}`);
          accepted?.();
          const fresh = { figures: {}, regions: {}, zoom: {}, hidden: {}, opened: page.opened + 1 };
          Object.assign(page, fresh, { state: reply.state, notices: reply.notices });
          popdash.forgetWork();
          document.title = `${reply.title} · popdash`;
        }
        page.opening = false;
        if (!reply.state && refused) refused(reply);
        else showView(reply);
        if (mine.redraw || Object.keys(mine.later).length) popdash.set(mine.later);
      },
    );
  };

  // Settings that outlast a change of model or scenario.
  popdash.KEPT = ["tab", "method", "rtol", "compare", "halve", "data", "loss"];
  popdash.SOURCE = ["model", "file", "equations"];
  popdash.pick = (keys) => {
    const state = { ...(opening?.state ?? page.state), ...opening?.later };
    return Object.fromEntries(keys.filter((key) => key in state && !page.problems[key]).map((key) => [key, state[key]]));
  };

  actions.set = (changes) => popdash.set(changes);
  actions.openValues = (state) => popdash.open({ state }, null, () => (page.dialog = null));
  actions.chooseModel = (model) => model && popdash.open({ state: { ...popdash.pick(popdash.KEPT), model } });
  actions.chooseScenario = (scenario) =>
    popdash.open({ state: { ...popdash.pick([...popdash.KEPT, ...popdash.SOURCE, "pins"]), scenario } });
  actions.reset = () => {
    const times = page.state.equations ? ["t_end", "step"] : []; // typed equations have none of their own
    popdash.open({ state: popdash.pick([...popdash.KEPT, ...popdash.SOURCE, "scenario", "pins", "lesson", "stage", "guess", ...times]) });
  };
  actions.dismiss = () => update({ notices: [] });

  popdash.start = () => popdash.open({ link: location.hash });
  window.addEventListener("hashchange", popdash.start);
})(window.popdash);
