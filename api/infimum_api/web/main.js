// Joins the parts of the page. The address after # names the job that is shown.

import { byId, html, show } from "./dom.js";
import { startEditor } from "./editor.js";
import { showJob, showNoJob, startJobView } from "./job_view.js";
import { apiKey, get, hasEnded } from "./server.js";

const JOBS_IN_A_PAGE = 10;
const STATES = { succeeded: "done" };
let jobsWanted = JOBS_IN_A_PAGE;
let listing;

const shownId = () => /^#job=(\w+)$/.exec(location.hash)?.[1];

function report(error) {
  if (error.name === "AbortError") return;
  const needsKey = error.status === 401;
  const keyFault = apiKey.get() ? "That API key is not known." : "This server needs an API key.";
  show(byId("notice"), needsKey ? keyFault : error.message);
  byId("notice").scrollIntoView({ block: "nearest" });
  if (!needsKey) return;
  byId("key-box").open = true;
  byId("key").focus();
}

const attempt = (action) => Promise.resolve().then(action).catch(report);

async function listJobs() {
  const page = await get(`v1/jobs?limit=${jobsWanted}`);
  const focused = byId("job-list").querySelector(":focus")?.hash;
  const items = page.items.map((job) => {
    const created = new Date(job.created_at);
    const isToday = created.toDateString() === new Date().toDateString();
    const when = created.toLocaleString([], isToday ? { timeStyle: "short" } : { dateStyle: "short" });
    return html("li", {}, html(
      "a", { href: `#job=${job.id}`, "aria-current": String(job.id === shownId()) },
      html("span", { class: "grow" }, job.name ?? "Unnamed job"),
      html("span", { class: "quiet" }, `${STATES[job.state] ?? job.state} · ${when}`),
    ));
  });
  show(byId("job-list"), items.length ? items : html("li", { class: "quiet" }, "None yet."));
  [...byId("job-list").querySelectorAll("a")].find((link) => link.hash === focused)?.focus();
  byId("more-jobs").hidden = !page.next || jobsWanted === 1000;
  clearTimeout(listing);
  if (!page.items.every(hasEnded)) listing = setTimeout(() => listJobs().catch(() => {}), 5000);
}

function route() {
  show(byId("notice"));
  const refreshList = () => listJobs().catch((error) => error.isPassing || report(error));
  refreshList();
  if (shownId()) attempt(() => showJob(shownId(), refreshList));
  else showNoJob();
}

addEventListener("hashchange", () => {
  route();
  byId("job-name").focus({ preventScroll: true });
  const { top } = byId("job").getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) byId("job").scrollIntoView();
});
byId("more-jobs").addEventListener("click", () => {
  jobsWanted = Math.min(4 * jobsWanted, 1000);
  attempt(listJobs);
});
byId("key").value = apiKey.get();
byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const key = byId("key").value.trim();
  if (/[^ -~]/.test(key)) return report(new Error("An API key has only ASCII characters."));
  apiKey.set(key);
  byId("key-box").open = false;
  route();
});
startJobView(route, attempt);
attempt(() => startEditor((job) => (location.hash = `job=${job.id}`), report));
route();
