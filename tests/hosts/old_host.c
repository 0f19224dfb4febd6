/* Stands in for SQLite 3.34.0: loads the library that the argument names, and prints the result
** code and message of its entry point. Any call that a refusal should not need aborts. */
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Places in struct sqlite3_api_routines, from sqlite3ext.h. They never change. */
enum { LIBVERSION = 66, LIBVERSION_NUMBER = 67, MPRINTF = 69, ROUTINES = 249 };

static const char *version(void) { return "3.34.0"; }
static int version_number(void) { return 3034000; }

static char *format(const char *text, ...) {
  static char result[200];
  va_list arguments;
  va_start(arguments, text);
  vsnprintf(result, sizeof result, text, arguments);
  va_end(arguments);
  return result;
}

int main(int argc, char **argv) {
  void *library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : NULL;
  int (*init)(void *, char **, void **) = library ? dlsym(library, "sqlite3_dynmis_init") : NULL;
  if (!init) return 1;

  void *api[ROUTINES];
  for (int i = 0; i < ROUTINES; i++) api[i] = abort;
  api[LIBVERSION] = version;
  api[LIBVERSION_NUMBER] = version_number;
  api[MPRINTF] = format;

  char connection, *message = "no message";
  int code = init(&connection, &message, api);
  printf("%d: %s\n", code, message);
  return 0;
}
