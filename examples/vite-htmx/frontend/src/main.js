// Routes on the client. The server knows none of these paths, and answers them with index.html.
async function render() {
  const name = location.pathname.match(/^\/app\/repo\/(.+)$/)?.[1];
  const title = name ? (await import("./repository.js")).title(name) : "Repositories";
  document.querySelector("h1").textContent = title;
}

document.querySelector("nav").addEventListener("click", (event) => {
  if (event.target.href) {
    event.preventDefault();
    history.pushState(null, "", event.target.href);
    render();
  }
});
addEventListener("popstate", render);
render();
