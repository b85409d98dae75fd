// Does to labwire.exe what Windows does when its console is closed: runs the process's handlers on
// a new thread, and ends the process when they return or after five seconds.
#include <windows.h>
#include <stdio.h>
#include <tlhelp32.h>

// The tool is the first process of its name. Its guardian is younger, and has no console.
static DWORD find_tool(void) {
    HANDLE processes = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
    PROCESSENTRY32 entry = {.dwSize = sizeof entry};
    DWORD tool = 0;
    for (BOOL more = Process32First(processes, &entry); more; more = Process32Next(processes, &entry)) {
        BOOL is_guardian = tool != 0 && entry.th32ParentProcessID == tool;
        if (lstrcmpiA(entry.szExeFile, "labwire.exe") == 0 && !is_guardian) tool = entry.th32ProcessID;
    }
    return tool;
}

int main(void) {
    HANDLE tool = OpenProcess(PROCESS_ALL_ACCESS, FALSE, find_tool());
    FARPROC routine = GetProcAddress(GetModuleHandleA("kernelbase.dll"), "CtrlRoutine");
    if (!tool || !routine) return 1;
    puts("closing");
    fflush(stdout);
    HANDLE thread = CreateRemoteThread(tool, NULL, 0, (LPTHREAD_START_ROUTINE)routine,
                                       (void *)CTRL_CLOSE_EVENT, 0, NULL);
    if (!thread) return 1;
    WaitForSingleObject(thread, 5000);
    TerminateProcess(tool, 1);
    return 0;
}
