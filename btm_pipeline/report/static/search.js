// The search box: finds an area or a group by any of its names or codes, or by its subregion.
"use strict";

(() => {
  const MOST = 8;
  const box = document.getElementById("search");
  const list = document.getElementById("matches");
  let chosen = 0;

  function matches(typed) {
    const within = places().filter(({ subregion }) => begins(typed, wordsOf(subregion)));
    return [...new Set([...placesLike(typed), ...within])].slice(0, MOST);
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
    const typed = wordsOf(box.value);
    const found = typed.length ? matches(typed).map(option) : [];
    list.replaceChildren(...(found.length ? found : ["No area or group matches."]));
    show(Boolean(box.value.trim()));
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
