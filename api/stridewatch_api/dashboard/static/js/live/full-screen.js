import { button } from "../ui/buttons.js";

export function fullScreenButton() {
  const toggle = () =>
    document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  return (
    document.fullscreenEnabled && button("Full screen", toggle, { icon: "expand", look: "not-on-phones" })
  );
}
