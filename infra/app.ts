/** The app that cdk.json starts. */
import { existsSync } from "node:fs";
import { App } from "aws-cdk-lib";
import { CordwoodError } from "../core/base/errors.ts";
import { addStack } from "./stack.ts";

const DEFAULT_SETTINGS_FILES = ["cordwood.yaml", "cordwood.yml", "/etc/cordwood/cordwood.yaml"];

const app = new App();
const chosenFile: string | undefined = app.node.tryGetContext("settings") || process.env.CORDWOOD_SETTINGS;
const settingsFile = chosenFile || DEFAULT_SETTINGS_FILES.find((file) => existsSync(file));
console.error(settingsFile ? `Settings: ${settingsFile}` : "No settings file: using the defaults.");
try {
  addStack(app, { settingsFile });
} catch (error) {
  if (!(error instanceof CordwoodError)) throw error;
  console.error(`error: ${error.message}${error.advice ? `\n  ${error.advice}` : ""}`);
  process.exit(1);
}
