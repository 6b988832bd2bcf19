import { LitElement, html } from "lit";

class ClickCounter extends LitElement {
  static properties = { clicks: { state: true } };

  constructor() {
    super();
    this.clicks = 0;
  }

  render() {
    return html`<button @click=${() => this.clicks++}>Clicks: ${this.clicks}</button>`;
  }
}

customElements.define("click-counter", ClickCounter);
