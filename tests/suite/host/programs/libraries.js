// Makes each of nine libraries do something visible.
import { LitElement, html } from "lit";
import * as d3 from "d3";
import { EditorView, basicSetup } from "codemirror";
import katex from "katex";
import { h, render } from "preact";
import { signal } from "@preact/signals";
import Alpine from "alpinejs";
import * as THREE from "three";
import Chart from "chart.js/auto";

const add = (tag, id) => document.body.appendChild(Object.assign(document.createElement(tag), { id }));

customElements.define("lit-greeting", class extends LitElement {
  render() {
    return html`<p>Hello from ${"lit"}</p>`;
  }
});
add("lit-greeting", "lit");

const scale = d3.scaleLinear([0, 4], [0, 200]);
d3.select(add("div", "d3")).append("svg").attr("height", 40).selectAll("rect").data([1, 2, 4]).join("rect")
  .attr("y", (_, index) => index * 12).attr("height", 10).attr("width", scale);

const nonce = EditorView.cspNonce.of(document.querySelector("script").nonce);
new EditorView({ doc: "one\ntwo", extensions: [basicSetup, nonce], parent: add("div", "codemirror") });

katex.render("\\sum_{n=1}^\\infty x^n", add("div", "katex"));

const clicks = signal(0);
const Counter = () => h("button", { onClick: () => clicks.value++ }, `Preact ${clicks.value}`);
render(h(Counter), add("div", "preact"));

add("div", "alpine").innerHTML = `<button x-data="{ n: 0 }" x-on:click="n++" x-text="'Alpine ' + n"></button>`;
Alpine.start();

const renderer = new THREE.WebGLRenderer({ canvas: add("canvas", "three"), preserveDrawingBuffer: true });
const camera = new THREE.PerspectiveCamera(50, 2).translateZ(3);
const cube = new THREE.Mesh(new THREE.BoxGeometry(), new THREE.MeshBasicMaterial({ color: "red" })).rotateY(0.5);
renderer.render(new THREE.Scene().add(cube), camera);

new Chart(add("canvas", "chart"), {
  type: "bar",
  data: { labels: ["a"], datasets: [{ data: [1], backgroundColor: "blue" }] },
  options: { animation: false, responsive: false, plugins: { legend: false } },
});

Object.assign(add("p", "inter"), { textContent: "Set in Inter" }).style.fontFamily = "Inter";
