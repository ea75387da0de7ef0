// The search box: finds an area by part of its name, without accents, or by its M49 code.
"use strict";

// Without capitals, accents or punctuation, so that "cote divoire" finds Côte d'Ivoire.
const plain = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/[\p{M}\s'’.,()-]/gu, "");

(() => {
  const MOST = 8;
  const box = document.getElementById("search");
  const list = document.getElementById("matches");
  let chosen = 0;

  function matches(query) {
    const tests = [
      ({ name, code }) => plain(name) === query || (code && code === query.replace(/^0+/, "")),
      ({ name }) => plain(name).startsWith(query),
      ({ name }) => plain(name).includes(query),
      ({ subregion }) => plain(subregion).includes(query),
    ];
    return [...new Set(tests.flatMap((test) => AREAS.filter(test)))].slice(0, MOST);
  }

  function option(area, index) {
    const link = document.createElement("a");
    const subregion = document.createElement("small");
    subregion.textContent = area.subregion;
    link.append(area.name, subregion);
    link.href = document.documentElement.dataset.root + area.link;
    link.id = `match-${index}`;
    link.tabIndex = -1;
    link.setAttribute("role", "option");
    return link;
  }

  function choose(index) {
    const options = [...list.children];
    chosen = (index + options.length) % options.length;
    options.forEach((each, index) => each.setAttribute("aria-selected", index === chosen));
    box.setAttribute("aria-activedescendant", options[chosen]?.id ?? "");
  }

  function show(open) {
    list.hidden = !open;
    box.setAttribute("aria-expanded", open);
  }

  function update() {
    const query = plain(box.value);
    const found = query ? matches(query).map(option) : [];
    list.replaceChildren(...(found.length ? found : ["No area matches."]));
    show(Boolean(query));
    choose(0);
  }

  box.addEventListener("input", update);
  box.addEventListener("focus", update);
  box.addEventListener("blur", () => show(false));
  list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the list open
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter") list.children[chosen]?.click();
    else if (event.key === "ArrowDown") choose(chosen + 1);
    else if (event.key === "ArrowUp") choose(chosen - 1);
    else return;
    event.preventDefault();
  });
})();
