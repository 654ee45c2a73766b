/** Kubernetes sets this variable in every container. Advice about systemd and `install` does not apply there. */
export const isInPod = (): boolean => Boolean(process.env.KUBERNETES_SERVICE_HOST);
