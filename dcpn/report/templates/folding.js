// Appendices are folded on screen. A link to one opens it, and all are open on paper.
(() => {
  const appendices = [...document.querySelectorAll("main > details")];
  const unfold = (hash) => appendices.forEach((each) => (each.open ||= `#${each.id}` === hash));
  appendices.forEach((each) => (each.open = false));
  unfold(location.hash);
  document.querySelector("nav").addEventListener("click", (event) => unfold(event.target.closest("a")?.hash));
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...folded, ...appendices.filter((each) => !each.open)];
    folded.forEach((each) => (each.open = true));
  });
  addEventListener("afterprint", () => folded.splice(0).forEach((each) => (each.open = false)));
})();
