import { h } from "../ui/dom.js";

export function brand() {
  return h("span", "brand", h("img", { src: "/static/icon.svg", alt: "" }), h("span", {}, "stridewatch"));
}
