import { render } from "preact";
import { App } from "./app.tsx";
import { followNewLinks, followSignOuts, signIn } from "./shared/client.ts";
import { applySavedTheme } from "./shared/theme.tsx";

applySavedTheme();
followNewLinks();
followSignOuts();
void signIn().then((refusal) => render(<App refusal={refusal} />, document.body));
