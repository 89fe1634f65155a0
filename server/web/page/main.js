// Chooses the view from the address, or from the report that the file holds.

function showSignIn(view) {
  const token = el("input", { type: "password", id: "token", required: true, autocomplete: "current-password", ariaLabel: "Token" });
  const refusal = el("p", { className: "refusal" });
  const onsubmit = async (event) => {
    event.preventDefault();
    try {
      await ask("/api/sign-in", { Authorization: `Bearer ${token.value.trim()}` });
      location.reload();
    } catch {
      refusal.textContent = "The server did not accept this token.";
    }
  };
  const help = quiet("This server needs a token: the one that you give wpmm with --token-file.");
  view.replaceChildren(el("form", { className: "card", onsubmit }, el("h1", {}, "Sign in"), help, token, el("button", {}, "Show my jobs"), refusal));
  token.focus();
}

async function start() {
  const view = document.getElementById("view");
  const report = document.getElementById("report");
  document.getElementById("bar").append(el("strong", {}, "wpmm"), report ? quiet("Report") : el("a", { href: "/" }, "All jobs"));
  Chart.defaults.color = themeColor("quiet");
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  // Canvases hold the colours that they were drawn in.
  matchMedia("(prefers-color-scheme: dark)").onchange = () => location.reload();
  if (report) return showReport(view, JSON.parse(report.textContent));
  const [, section, id] = location.pathname.split("/");
  const ids = (new URLSearchParams(location.search).get("ids") ?? "").split(",").filter(Boolean);
  try {
    if (section === "jobs") await showJob(view, id);
    else if (section === "compare" && ids.length > 0) await showComparison(view, ids.slice(0, MOST_COMPARED));
    else await showList(view);
  } catch (error) {
    if (error.status === 401) showSignIn(view);
    else view.prepend(box("card verdict bad", el("h2", {}, "The server has nothing more to show"), el("p", {}, error.message)));
  }
}

start();
