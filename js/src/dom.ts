/** Building elements. Text only ever becomes a text node, so a name cannot become markup. */

import type { Setting, Verdict } from "./protocol";

type Child = Node | string | null | undefined | false;
type Attributes = Record<string, string | number | boolean | null | undefined>;

export function fill<E extends Element>(element: E, ...children: Child[]): E {
  // Replacing the element that has the focus would strand someone who works by keyboard.
  const root = element.getRootNode() as Document | ShadowRoot;
  const active = root.activeElement;
  const key = active && element.contains(active) ? active.getAttribute("data-key") : null;
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
  if (key !== null) {
    const again = [...element.querySelectorAll<HTMLElement>("[data-key]")].find((e) => e.dataset.key === key);
    again?.focus({ preventScroll: true });
  }
  return element;
}

export function set<E extends Element>(element: E, attributes: Attributes): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || (value === false && !name.startsWith("aria-"))) {
      element.removeAttribute(name);
    } else {
      const text = value === true && !name.startsWith("aria-") ? "" : String(value);
      if (element.getAttribute(name) !== text) element.setAttribute(name, text);
    }
  }
  return element;
}

/** Like `set`, it leaves alone what is right already: any change has the browser lay out and paint again. */
export function write(element: Element, text: string | null) {
  const node = element.firstChild;
  if (!(node instanceof Text) || node.nextSibling) element.textContent = text;
  else if (node.data !== (text ?? "")) node.data = text ?? "";
}

const filledFrom = new WeakMap<Element, string>();

/** `fill`, unless the element was last filled from equal values. */
export function refill(element: Element, values: unknown, children: () => Child[]) {
  const key = JSON.stringify(values);
  if (filledFrom.get(element) !== key) fill(element, ...children());
  filledFrom.set(element, key);
}

export function h<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return fill(set(document.createElement(tag), attributes), ...children);
}

export function button(attributes: Attributes, onClick: (event: MouseEvent) => void, ...children: Child[]) {
  const element = h("button", { type: "button", ...attributes }, ...children);
  element.addEventListener("click", onClick);
  return element;
}

/** A labelled drop-down. `null` among the options reads as "none". */
export function menu<V extends Setting>(
  label: string,
  attributes: Attributes,
  options: V[],
  value: V,
  onChange: (value: V) => void,
  text: (value: V) => string = (option) => String(option ?? "–"),
) {
  const select = h("select", { "aria-label": label, ...attributes });
  select.append(...options.map((option) => h("option", { value: String(option ?? "") }, text(option))));
  select.selectedIndex = options.indexOf(value);
  select.addEventListener("change", () => onChange(options[select.selectedIndex] as V));
  return h("label", { class: "upc-field" }, h("span", {}, label), select);
}

export function badge({ verdict, mark }: Verdict, attributes: Attributes = {}) {
  return h(
    "span",
    { class: "upc-badge", "data-verdict": verdict, "data-mark": mark, ...attributes },
    verdict,
  );
}

/** By a bar's distance from a fit, in standard errors: orange above, blue below, and grey within one. */
export function tint(score: number): string {
  const strength = Math.round(Math.min(Math.max(Math.abs(score) - 1, 0) / 2.5, 1) * 100);
  return `color-mix(in srgb, var(${score > 0 ? "--upc-high" : "--upc-low"}) ${strength}%, var(--upc-neutral))`;
}

export function barTitle(label: string, count: number, mean: number, spread: boolean): string {
  const rows = `${count.toLocaleString("en")} row${count === 1 ? "" : "s"}`;
  return `${label}: ${rows}, mean ${spread ? "2 |u − 0.5|" : "u"} ${mean.toFixed(2)}`;
}

export function download(name: string, content: Blob) {
  const link = h("a", { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
}

/** Acts on Enter, and on leaving a changed field. JupyterLab stops Enter from firing `change`. */
export function onCommit(input: HTMLInputElement, act: () => void) {
  let committed = true;
  const commit = () => {
    if (!committed) act();
    committed = true;
  };
  input.addEventListener("input", () => {
    committed = false;
  });
  input.addEventListener("change", commit);
  input.addEventListener("keydown", (event) => event.key === "Enter" && commit());
}
