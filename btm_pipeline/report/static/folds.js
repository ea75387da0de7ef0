// Opens folded sections for print, and the one that a link leads to.
"use strict";

(() => {
  let opened = [];
  const openLinked = () => document.querySelector("section:target > details")?.setAttribute("open", "");
  addEventListener("pageshow", openLinked);
  addEventListener("hashchange", openLinked);
  addEventListener("beforeprint", () => {
    opened = [...opened, ...document.querySelectorAll("details:not([open])")];
    for (const fold of opened) fold.open = true;
  });
  addEventListener("afterprint", () => {
    for (const fold of opened.splice(0)) fold.open = false;
  });
})();
