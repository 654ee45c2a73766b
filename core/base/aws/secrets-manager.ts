import { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { clientOptions, explained } from "./client.ts";

/** Reads a secret's text by its name or ARN. Undefined for a binary secret. */
export async function secretValue(id: string, region: string | undefined): Promise<string | undefined> {
  const client = new SecretsManagerClient(await clientOptions(id, region));
  const call = client.send(new GetSecretValueCommand({ SecretId: id })).finally(() => client.destroy());
  return (await explained(`read the secret ${id}`, call)).SecretString;
}
