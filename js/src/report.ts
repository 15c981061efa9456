/** Draws the charts of a report that was saved as HTML. */

import { makeView } from "./render";

for (const element of document.querySelectorAll<HTMLElement>("[data-upc=chart]")) {
  const spec = JSON.parse(element.querySelector("script")?.textContent ?? "{}");
  await makeView(element, spec, { aria: false }, false).runAsync();
  element.dataset.drawn = "true";
}
