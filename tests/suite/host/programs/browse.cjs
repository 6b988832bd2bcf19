// Walks through the Vite example in Chromium. Arguments: puppeteer-core, Chromium, the URL, a folder for screenshots.
const assert = require("node:assert/strict");
const fs = require("node:fs");
const [library, executablePath, url, screenshots] = process.argv.slice(2);

async function walk(page) {
  const [faults, answers] = [[], new Map()];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("response", (response) => answers.set(new URL(response.url()).pathname, response));
  const shows = (text) => page.waitForFunction((text) => document.body.innerText.includes(text), {}, text);
  const colour = () => page.$eval("h1", (heading) => getComputedStyle(heading).color);

  await page.goto(url);
  const digests = await page.$$eval("script, link[rel=stylesheet]", (tags) => tags.map((tag) => tag.integrity));
  assert.deepEqual(digests.map((digest) => /^sha384-.{64}$/.test(digest)), [true, true]);
  assert.equal(await colour(), "rgb(0, 0, 128)");
  await page.click("button");
  await shows("Clicks: 1");
  const headers = answers.get("/htmx/dist/htmx.min.js").headers();
  assert.equal(headers["content-encoding"], "br");
  assert.match(headers["cache-control"], /immutable/);
  await page.screenshot({ path: `${screenshots}/vite-htmx-home.png` });

  fs.appendFileSync("static/site.css", "h1 { color: crimson }");
  await page.reload();
  assert.equal(await colour(), "rgb(220, 20, 60)");
  assert.ok(answers.get("/htmx/dist/htmx.min.js").fromCache());
  await page.screenshot({ path: `${screenshots}/vite-htmx-edited.png` });

  await Promise.all([page.waitForNavigation(), page.click("a")]);
  await shows("Repositories");
  await page.click("a[href$='vue.js']");
  await shows("The repository vue.js");
  const reloaded = await page.reload();
  assert.deepEqual([reloaded.url(), reloaded.status()], [`${url}app/repo/vue.js`, 200]);
  await shows("The repository vue.js");
  await page.screenshot({ path: `${screenshots}/vite-htmx-deep-link.png` });
  assert.deepEqual(faults, []);

  // The checks above mean something only if this browser refuses a digest that is wrong.
  const outcome = (integrity) => fetch("/static/site.css", { integrity }).then(() => "taken", () => "refused");
  assert.equal(await page.evaluate(outcome, digests[1]), "refused");
}

(async () => {
  const args = ["--disable-gpu", "--disable-quic", "--disable-component-update"];
  if (process.getuid() === 0) args.push("--no-sandbox");
  const defaultViewport = { width: 800, height: 360 };
  const browser = await require(library).launch({ executablePath, args, defaultViewport, pipe: true });
  await walk(await browser.newPage()).finally(() => browser.close());
  console.log("walked");
})();
