/** The widget. It draws the kernel's state and reports gestures; it computes no statistics. */

import type { RenderProps } from "@anywidget/types";
import { CauseList } from "./causes";
import { Channel } from "./channel";
import { Covariates } from "./covariates";
import { fill, h, set } from "./dom";
import { HeadlineView } from "./headline";
import { OverviewList } from "./overview";
import { PinBoard } from "./pins";
import { Plots } from "./plots";
import type { Traits } from "./protocol";
import { readTheme, type Theme, watchTheme } from "./theme";
import { Toolbar } from "./toolbar";

const TRAITS = [
  "_view",
  "_specs",
  "_controls",
  "_cards",
  "_overview",
  "_pins",
  "_status",
  "_causes",
  "_context",
  "_tab",
  "_side",
] as const;

function render({ model, el }: RenderProps<Traits>) {
  const channel = new Channel(model, schedule);
  const { send } = channel;
  const board = new PinBoard(send);
  const toolbar = new Toolbar(send, board.element);
  const causes = new CauseList(send);
  const overview = new OverviewList(send);
  const covariates = new Covariates(send);
  const headline = new HeadlineView(send);
  const plots = new Plots(send, schedule);
  const cautions = h("div", { class: "upc-cautions", "data-upc": "cautions", role: "alert" });
  const root = h(
    "div",
    {
      class: "upc tex2jax_ignore mathjax_ignore",
      "data-upc": "explorer",
    },
    cautions,
    toolbar.element,
    h(
      "div",
      { class: "upc-body" },
      h("aside", {}, h("div", { class: "upc-lists" }, causes.element, overview.element), covariates.element),
      h("div", { class: "upc-main" }, headline.element, plots.element, headline.notes, board.element),
    ),
  );
  el.append(root);
  // The notebook also holds the findings as static HTML, for when this widget is gone.
  const hideSnapshot = document.head.appendChild(
    h("style", {}, `.${model.get("_token")} { display: none; }`),
  );

  const last = new Map<string, unknown[]>();
  function changed(name: string, ...values: unknown[]): boolean {
    const before = last.get(name);
    last.set(name, values);
    return !before || values.some((value, i) => value !== before[i]);
  }

  // Reading either from the page makes the browser lay it out, so they are read only when they may differ.
  let theme: Theme | null = null;
  let room = "";

  let scheduled = false;
  let painting: Promise<void> | null = null;
  function schedule() {
    set(root, { "data-state": "working" });
    if (scheduled) return;
    scheduled = true;
    // The traits of one answer change one after another, and are drawn together.
    queueMicrotask(update);
  }

  function update() {
    scheduled = false;
    const [view, status] = [model.get("_view"), model.get("_status")];
    theme ??= readTheme(root);
    set(root, { "data-theme": theme.dark ? "dark" : "light" });
    if (changed("controls", model.get("_controls"))) toolbar.setControls(model.get("_controls"));
    if (changed("cards", model.get("_cards"))) covariates.setCards(model.get("_cards"));
    if (changed("overview", model.get("_overview"))) overview.show(model.get("_overview"));
    if (changed("cautions", status.cautions.join())) {
      fill(cautions, ...status.cautions.map((text) => h("p", {}, text)));
    }
    const [found, context, tab] = [model.get("_causes"), model.get("_context"), model.get("_tab")];
    if (changed("causes", found)) causes.show(found);
    causes.follow(context.finding, view.code);
    toolbar.follow(status, view, model.get("_pins").rows.length);
    // A kernel that is running other cells only delays the slow work, which nobody is waiting on.
    const link = channel.link === "slow" && !channel.pending ? "ready" : channel.link;
    headline.show(view, context, found.findings[context.finding ?? -1], status, link);
    board.show(model.get("_pins"), status);
    // Until the last gesture is answered, the kernel's brushes are older than those on the page.
    if (changed("marks", view, model.get("_cards"), channel.pending) && !channel.pending)
      covariates.follow(view);
    overview.follow(view.code);
    if (changed("plots", view, tab, model.get("_side"), theme.text, room, plots.layout)) {
      const paint = plots.show(view, tab, model.get("_side"), model.get("_specs"), theme).then(() => {
        if (painting === paint) painting = null;
        root.dispatchEvent(new CustomEvent("upc-painted", { bubbles: true }));
        schedule();
      });
      painting = paint;
    }
    channel.next();
    const state = painting || channel.pending || status.busy || !room ? "working" : "ready";
    set(root, { "data-searching": String(status.searching), "data-state": state });
  }

  root.addEventListener("keydown", (event) => {
    const modified = event.ctrlKey || event.metaKey;
    // JupyterLab would take the arrows and letters as its own shortcuts, some of which delete the cell.
    if (!modified || event.key === "z") event.stopPropagation();
    if (modified && event.key === "z" && !(event.target instanceof HTMLInputElement)) {
      event.preventDefault();
      send({ type: "undo" });
    }
  });
  // These are heard before JupyterLab takes Escape for itself, and wherever the focus is.
  const onKey = (event: KeyboardEvent) => event.key === "Escape" && plots.escape();
  const onPress = (event: PointerEvent) => plots.closeGuides(event.composedPath());
  window.addEventListener("keydown", onKey, true);
  window.addEventListener("pointerdown", onPress, true);
  for (const trait of TRAITS) model.on(`change:${trait}`, schedule);
  function restyle() {
    theme = null;
    schedule();
  }
  const stopWatching = watchTheme(restyle);
  const resizes = new ResizeObserver(() => {
    if (changed("width", root.clientWidth)) toolbar.relax();
    room = `${plots.element.clientWidth} by ${plots.element.clientHeight}`;
    restyle();
  });
  resizes.observe(plots.element);
  schedule();

  return () => {
    for (const trait of TRAITS) model.off(`change:${trait}`, schedule);
    window.removeEventListener("keydown", onKey, true);
    window.removeEventListener("pointerdown", onPress, true);
    stopWatching();
    resizes.disconnect();
    channel.close();
    plots.destroy();
    hideSnapshot.remove();
  };
}

export default { render };
