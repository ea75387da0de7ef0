// While this computer serves the report, it links to the other pages. A copy on disk does not.
"use strict";

function showLinks(addresses) {
  const line = document.createElement("p");
  for (const [name, href] of Object.entries(addresses)) {
    line.append(Object.assign(document.createElement("a"), { href, textContent: name }), " · ");
  }
  line.lastChild.remove();
  document.querySelector("footer").prepend(line);
}

if (["127.0.0.1", "localhost"].includes(location.hostname)) {
  const src = `${document.documentElement.dataset.root}../_links.js`;
  document.head.append(Object.assign(document.createElement("script"), { src }));
}
