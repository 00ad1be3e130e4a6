#include "cli/command.h"
#include "cli/startup.h"

int main(int argc, char **argv)
{
    (void)argc;
    startup_finish();
    return command_main(argv);
}
