/** Trades a token for a cookie. After the # is either a token, or the page to go on to. */

import { post } from "./api/client.js";
import { brand } from "./shell/brand.js";
import { applyTheme } from "./shell/theme.js";
import { fill, h } from "./ui/dom.js";
import { form, input } from "./ui/forms.js";

/** @param {string} pasted A token, or a whole sign-in link. */
async function signIn(pasted) {
  const [, inLink] = pasted.split("/sign-in#");
  await post("/sign-in", {}, { token: inLink ? decodeURIComponent(inLink) : pasted });
  history.replaceState(null, "", `/${location.hash}`);
  location.reload();
}

function signInByLink() {
  const fragment = location.hash.slice(1);
  if (!fragment || fragment.startsWith("/")) return;
  history.replaceState(null, "", location.pathname);
  signInForm.token.value = decodeURIComponent(fragment);
  signInForm.requestSubmit();
}

const signInForm = form({
  fields: input("Token or sign-in link", "token", {
    type: "password",
    autocomplete: "current-password",
    required: true,
    autofocus: true,
  }),
  submit: "Sign in",
  onSubmit: ({ token }) => signIn(token),
});

applyTheme();
fill(
  document.body,
  h(
    "main",
    "solo sign-in",
    brand(),
    h(
      "div",
      "panel",
      h("h1", {}, "Sign in"),
      h("p", "muted", "See how each runner's movement compares with their own usual."),
      signInForm,
    ),
    h(
      "p",
      "hint",
      "Whoever set up stridewatch can make you a link, under Set-up and then Access. If that is you, the server's first start printed one, and this gives a new token: ",
      h("code", {}, "stridewatch token create --role admin"),
    ),
  ),
);
addEventListener("hashchange", signInByLink);
signInByLink();
