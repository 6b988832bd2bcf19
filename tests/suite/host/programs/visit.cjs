// Visits a page of assets twice in Chromium. Arguments: puppeteer-core, Chromium, the URL, which page, a screenshot's path.
const assert = require("node:assert/strict");
const [library, executablePath, url, which, screenshot] = process.argv.slice(2);

const shows = (page, selector, text) => page.waitForFunction((it, text) => it.textContent.includes(text), {}, selector, text);
const element = (page, selector) => page.waitForSelector(selector);
const loadedFonts = (page) =>
  page.evaluate(async () => [...(await document.fonts.ready)].filter((it) => it.status === "loaded").map((it) => it.family));

async function clickCounts(page, selector, text) {
  const button = await element(page, selector);
  await shows(page, button, `${text} 0`);
  await button.click();
  await shows(page, button, `${text} 1`);
}

function middlePixel(canvas) {
  const context = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  context.drawImage(canvas, 0, 0);
  return [...context.getImageData(canvas.width / 2, canvas.height / 2, 1, 1).data];
}

const pages = {
  async example(page) {
    await clickCounts(page, "click-counter >>> button", "Clicks:");
    assert.ok((await loadedFonts(page)).includes("Inter"));
  },

  async libraries(page) {
    await element(page, "#inter");
    await shows(page, await element(page, "#lit >>> p"), "Hello from lit");
    assert.deepEqual(await page.$$eval("#d3 rect", (bars) => bars.map((bar) => bar.getBBox().width)), [50, 100, 200]);
    await page.type("#codemirror .cm-content", "typed ");
    await shows(page, await element(page, "#codemirror .cm-line"), "typed one");
    assert.equal(await page.$eval(".cm-editor", (editor) => getComputedStyle(editor).display), "flex");
    await clickCounts(page, "#preact button", "Preact");
    await clickCounts(page, "#alpine button", "Alpine");
    assert.deepEqual(await page.$eval("#three", middlePixel), [255, 0, 0, 255]);
    assert.deepEqual(await page.$eval("#chart", middlePixel), [0, 0, 255, 255]);
    const fonts = await loadedFonts(page);
    for (const family of ["Inter", "KaTeX_Main", "KaTeX_Math", "KaTeX_Size1"]) assert.ok(fonts.includes(family), family);
  },
};

/** Returns the addresses of the scripts that were compiled, once for each time. */
async function visit(browser) {
  const [page, faults, scripts] = [await browser.newPage(), [], []];
  const isFault = (message) => message.type() === "error" || /preload|integrity|import map|multiple/i.test(message.text());
  page.on("console", (message) => isFault(message) && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("response", (response) => response.status() !== 200 && faults.push(`${response.status()} ${response.url()}`));
  page.on("requestfailed", (request) => faults.push(`failed: ${request.url()}`));
  const session = await page.createCDPSession();
  session.on("Debugger.scriptParsed", (script) => script.isModule && scripts.push(script.url));
  await session.send("Debugger.enable");
  await page.goto(url);
  await pages[which](page).finally(() => assert.deepEqual(faults, []));
  await page.screenshot({ path: screenshot });
  await page.close();
  return scripts;
}

const requests = async () => (await (await fetch(`${url}requests`)).text()).trim().split("\n");
const repeated = (list) => list.filter((item, index) => list.indexOf(item) !== index);

async function walk(browser) {
  const modules = await visit(browser);
  // A module that ran twice would have two addresses, which differ in a query, an escape or the fingerprint.
  const files = modules.map((it) => decodeURIComponent(new URL(it).pathname).replace(/@\w+\/(?!.*@\w{16}\/)/, "/"));
  assert.ok(modules.length > 1);
  assert.deepEqual(repeated(files), []);
  if (which !== "libraries") return;
  const first = await requests();
  assert.deepEqual(repeated(first), []);
  await visit(browser);
  assert.deepEqual(await requests(), ["/"]);
  console.log(`${modules.length} modules, ${first.length} requests`);
}

(async () => {
  const args = ["--disable-quic", "--disable-component-update", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"];
  if (process.getuid() === 0) args.push("--no-sandbox");
  const browser = await require(library).launch({ executablePath, args, pipe: true });
  await walk(browser).finally(() => browser.close());
  console.log("visited");
})();
