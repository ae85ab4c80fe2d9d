// Pictures and equations take up their room only as they load, which pushes a link's target down.
// So go to the target once more, unless the reader has begun to move or has come back to the page.
let readerMoved = false;
for (const kind of ["wheel", "touchmove", "keydown", "mousedown"]) {
  addEventListener(kind, () => (readerMoved = true), { passive: true });
}
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const isNewVisit = performance.getEntriesByType("navigation")[0]?.type === "navigate";
  if (isNewVisit && !readerMoved) {
    document.querySelector(":target")?.scrollIntoView({ behavior: "instant" });
  }
});

// The theme's main element also holds menus, so take a search excerpt from the article alone.
addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const toText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const article = new DOMParser().parseFromString(html, "text/html").querySelector("article");
    article.querySelectorAll("details.hide > summary").forEach((prompt) => prompt.remove());
    article.append(...article.querySelectorAll(".cell_input")); // Prose is quoted before code.
    return toText(`<div role="main">${article.innerHTML}</div>`, anchor);
  };
});
