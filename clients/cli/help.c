/* The help, the man page and the completion script, all from the tables of verbs and flags. */
#include <string.h>

#include "cli.h"

#define CONNECTING "connect key server-key patience json "
#define STATUS "Exit status: 0 if nothing was refused, 1 otherwise, 2 for a wrong call."

static bool is_listed(const char *list, const char *flag) {
    g_autofree char *padded = g_strconcat(" ", list, NULL), *word = g_strconcat(" ", flag, " ", NULL);
    return strstr(padded, word);
}

bool bt_verb_takes(const bt_verb *verb, const char *flag) {
    return is_listed(verb->flags, flag) || (verb->connects && is_listed(CONNECTING, flag));
}

static void print_flag(const bt_flag *flag) {
    g_autofree char *usage = g_strjoin(" ", flag->name, flag->argument, NULL);
    printf("  --%-22s %s\n", usage, flag->help);
}

void bt_print_help(const bt_verb *verb) {
    if (verb) {
        printf("Usage: betti %s %s [FLAG]...\n%s.\n\n", verb->name, verb->arguments, verb->summary);
        for (const bt_flag *flag = bt_flags; flag->name; flag++)
            if (bt_verb_takes(verb, flag->name))
                print_flag(flag);
        printf("\nExample:\n  betti %s%s\n", verb->connects ? "--connect ipc://store/bus " : "", verb->example);
        return;
    }
    puts("Usage: betti run MODEL [FLAG]...\n       betti --connect ENDPOINT VERB [ARGUMENT]... [FLAG]...\n");
    for (verb = bt_verbs; verb->name; verb++)
        printf("  %-10s %-17s %s\n", verb->name, verb->arguments, verb->summary);
    printf(
        "\nExample:\n  betti %s\n\n'betti VERB --help' lists a verb's flags. A file named - is standard input.\n" STATUS
        "\n",
        bt_verbs->example);
}

static void print_roff(const char *macro, const char *text) {
    g_autoptr(GString) safe = g_string_new(text);
    g_string_replace(safe, "-", "\\-", 0);
    g_string_replace(safe, "'", "\\(aq", 0);
    printf("%s%s\n", macro, safe->str);
}

int bt_verb_manual(bt_command *command) {
    puts(".TH BETTI 1 \"\" \"Betti " BT_VERSION
         "\"\n.SH NAME\nbetti \\- edit parts and solve their stresses\n.SH SYNOPSIS\n.B betti\n[\\-\\-connect "
         "ENDPOINT] VERB [ARGUMENT]... [FLAG]...\n.SH VERBS");
    for (const bt_verb *verb = bt_verbs; verb->name; verb++) {
        print_roff(".TP\n.B ", bt_arena_printf(command->arena, "%s %s", verb->name, verb->arguments));
        print_roff("", bt_arena_printf(command->arena, "%s.%s%s", verb->summary, verb->flags[0] ? " Flags: " : "",
                                       verb->flags));
        print_roff(".br\nExample: betti ", verb->example);
    }
    puts(".SH FLAGS");
    for (const bt_flag *flag = bt_flags; flag->name; flag++) {
        print_roff(".TP\n.B ",
                   bt_arena_printf(command->arena, "--%s %s", flag->name, flag->argument ? flag->argument : ""));
        print_roff("", flag->help);
    }
    puts(".SH EXIT STATUS\n" STATUS "\n.SH SEE ALSO\nbettid \\-\\-help, and the manual in /usr/share/doc/betti.");
    return BT_EXIT_OK;
}

int bt_verb_completion(bt_command *command G_GNUC_UNUSED) {
    puts("[ -n \"${ZSH_VERSION-}\" ] && autoload -U +X bashcompinit && bashcompinit\n_betti() {\n    local word "
         "words=\n    for word in \"${COMP_WORDS[@]:1:COMP_CWORD-1}\"; do\n        case $word in");
    g_autoptr(GString) verbs = g_string_new("--connect --help --version");
    for (const bt_verb *verb = bt_verbs; verb->name; verb++) {
        g_string_append_printf(verbs, " %s", verb->name);
        printf("        %s) words='--help", verb->name);
        for (const bt_flag *flag = bt_flags; flag->name; flag++)
            if (bt_verb_takes(verb, flag->name))
                printf(" --%s", flag->name);
        puts("'; break ;;");
    }
    printf("        esac\n    done\n    word=${COMP_WORDS[COMP_CWORD]}\n    [[ -n $words && $word != -* ]] && return\n "
           "   COMPREPLY=($(compgen -W \"${words:-%s}\" -- \"$word\"))\n}\ncomplete -o default -F _betti betti\n",
           verbs->str);
    return BT_EXIT_OK;
}
