const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const byId = id => document.getElementById(id);

// Text goes in as text, never as markup: it may be a user's label.
function make(tag, attributes = {}, ...children) {
  const drawn = ["svg", "path", "circle", "text"].includes(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A browser may refuse storage to a page from disk; the choice then lasts for this page.
let theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
try { theme = localStorage.cohortlabTheme ?? theme; } catch {}
const shade = document.documentElement.classList;
shade.toggle("dark", theme === "dark");
byId("theme").onclick = () => {
  theme = shade.toggle("dark") ? "dark" : "light";
  try { localStorage.cohortlabTheme = theme; } catch {}
};

if (byId("contents")) {
  const wide = matchMedia("(min-width: 68rem)"), entries = all("#contents a");
  wide.onchange = byId("contents").lastElementChild.onclick = () => { byId("contents").open = wide.matches; };
  wide.onchange();
  addEventListener("scroll", () => {
    const here = entries.findLast(a => byId(decodeURIComponent(a.hash.slice(1))).getBoundingClientRect().top < 120);
    for (const a of entries) a.classList.toggle("here", a === here);
  });
}

for (const code of all(".highlight pre, pre:has(code)")) {
  const button = make("button", {}, "Copy"), box = make("div", {class: "copyable"});
  code.replaceWith(box);
  box.append(code, button);
  button.onclick = async () => {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
    setTimeout(() => { button.textContent = "Copy"; }, 1500);
  };
}

// search.js calls this with [address, page, heading, text] for every section.
function searchIn(sections) {
  byId("search").oninput = () => {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const times = (text, word) => text.toLowerCase().split(word).length - 1;
    const score = ([, page, heading, text]) => words.reduce(
      (so_far, word) => so_far * (20 * times(heading || page, word) + Math.min(times(text, word), 10)), 1);
    const hits = sections.map(s => [score(s), s]).filter(([n]) => n).sort((a, b) => b[0] - a[0]).slice(0, 20);
    const items = hits.map(([, [address, page, heading, text]]) => {
      const start = Math.max(text.toLowerCase().indexOf(words[0]) - 60, 0);
      const title = [page, heading].filter(Boolean).join(" › ");
      return make("li", {}, make("a", {href: address}, title), `…${text.slice(start, start + 180)}…`);
    });
    byId("found").replaceChildren(...(items.length ? items : [make("li", {}, "Nothing found.")]));
    byId("found").hidden = !words.length;
  };
  byId("search").oninput();
}
byId("search")?.addEventListener("focus", () => document.head.append(make("script", {src: "search.js"})), {once: true});
byId("found").onclick = () => { byId("found").hidden = true; };
