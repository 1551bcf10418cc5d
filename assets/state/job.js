// Long work as a chain of bounded requests, which gives progress and cancelling with no job queue.
(function (popdash) {
  const { page, update, actions } = popdash;
  const h = React.createElement;
  let current = null;

  function carryOn(mine, job) {
    mine.job = job;
    popdash.job.send(
      () => ({ ...mine.request, job, screen: { ...mine.request.screen, dark: page.dark, large: page.large } }),
      (reply) => {
        if (current !== mine || !mine.running) return;
        mine.running = Boolean(reply.job);
        popdash.show(reply, { work: { action: mine.request.action, running: mine.running, progress: reply.progress, error: reply.error } });
        document.dispatchEvent(new CustomEvent("popdash:work", { detail: reply }));
        if (mine.running) carryOn(mine, reply.job);
      },
    );
  }

  // The work is for the state as it is now, whatever changes meanwhile.
  actions.startWork = ({ action, key }) => {
    const request = { action, state: page.state, screen: popdash.screen() };
    current = { request, key, running: true };
    update({ work: { action, running: true, progress: 0 } });
    carryOn(current, {});
  };

  actions.cancelWork = () => {
    current.running = false;
    update({ work: { ...page.work, running: false, cancelled: true } });
  };

  // The last piece again, to draw its figures in another theme or size.
  popdash.restyleWork = () => {
    if (!current || current.key || current.running || page.work.cancelled) return;
    current.running = true;
    carryOn(current, current.job);
  };

  popdash.forgetWork = () => {
    current = null;
    page.work = null;
  };

  // A reply may name work that should be under way, with a key that changes when it is out of date.
  document.addEventListener("popdash:reply", ({ detail: { start } }) => {
    if (start && start.key !== current?.key) actions.startWork(start);
    else if (start === null && current?.key) popdash.forgetWork();
  });

  popdash.Progress = ({ action, again }) => {
    const work = popdash.usePage((page) => (page.work?.action === action ? page.work : null));
    if (!work) return null;
    const restart = () => actions.startWork({ action, key: current.key });
    return h(
      "div",
      { className: "row", role: "status" },
      work.error && h("span", { className: "problem" }, work.error),
      work.running && h("progress", { value: work.progress, "aria-label": "Progress" }),
      work.running && h("button", { type: "button", "data-action": "cancelWork" }, "Cancel"),
      work.cancelled && h("span", { className: "muted" }, `Cancelled at ${Math.floor(100 * work.progress)} %`),
      work.cancelled && again && h("button", { type: "button", onClick: restart }, again),
    );
  };
})(window.popdash);
