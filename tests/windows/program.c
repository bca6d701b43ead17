// A party's program. With no argument, it leads if its input is 1. With `hang`, it starts a copy of
// itself with `sleep`, and neither reads or ends. With `leave`, it starts that copy and finishes.
#include <process.h>
#include <stdio.h>
#include <string.h>
#include <windows.h>

int main(int count, char **arguments) {
    const char *mode = count > 1 ? arguments[1] : "";
    char start[1000];
    if (!strcmp(mode, "sleep")) Sleep(INFINITE);
    if (!fgets(start, sizeof start, stdin)) return 1;
    if (*mode && _spawnl(_P_NOWAIT, arguments[0], "program.exe", "sleep", NULL) == -1) return 1;
    if (!strcmp(mode, "hang")) Sleep(INFINITE);
    const char *status = strstr(start, "\"input\":1") ? "leader" : "follower";
    printf("{\"op\":\"done\",\"status\":\"%s\"}\n", status);
    return 0;
}
