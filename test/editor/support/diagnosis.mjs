/** Runs Diagnose, and returns its report as Copy Diagnosis gives it. */
export async function diagnosis({ api }) {
  await api.executeCommand('tokenflow.diagnose');
  await api.executeCommand('tokenflow.copyDiagnosis');
  await api.executeCommand('notifications.clearAll');
  return api.clipboard();
}
