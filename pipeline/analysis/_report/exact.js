// Rounded values show all their digits when they are clicked, and a watched page keeps itself current.

for (const value of document.querySelectorAll("[data-exact]")) {
  value.addEventListener("click", () => {
    value.textContent = value.dataset.exact;
    getSelection().selectAllChildren(value);
    document.execCommand("copy");
  });
}

if (document.querySelector("[data-watched]")) {
  let reload;
  // Not while someone sorts a table or points at a trial.
  const wait = (seconds) => {
    clearTimeout(reload);
    reload = setTimeout(() => location.reload(), 1000 * seconds);
  };
  for (const name of ["pointermove", "pointerdown", "keydown", "wheel"]) {
    addEventListener(name, () => wait(15), { passive: true });
  }
  wait(3);
}
