// Shows a job's progress, and reloads the page when the job ends.
"use strict";

async function follow(box) {
  const [bar, status, time] = ["progress", "[role=status]", "time"].map((part) => box.querySelector(part));
  for (;;) {
    const response = await fetch(box.dataset.state);
    const state = response.ok ? await response.json() : { ended: true };
    if (state.ended) return location.reload();
    if (status.textContent !== state.text) status.textContent = state.text;
    time.textContent = state.time;
    if (state.share !== null) bar.value = state.share;
  }
}

const box = document.querySelector(".waiting");
follow(box).catch(() => (box.querySelector("[role=status]").textContent = box.dataset.lost));
