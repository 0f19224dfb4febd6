// One node of a dqlite cluster, with libdynmis in every connection. It runs until SIGTERM.
//
//     node ID 127.0.0.1:PORT DIRECTORY

#include <dqlite.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

extern int sqlite3_dynmis_init(sqlite3 *, char **, const sqlite3_api_routines *);

int main(int argc, char **argv) {
  if (argc != 4) {
    fprintf(stderr, "usage: %s ID 127.0.0.1:PORT DIRECTORY\n", argv[0]);
    return 2;
  }
  // Blocked before dqlite starts its threads, so that sigwait is the one to hear them.
  sigset_t stop;
  sigemptyset(&stop);
  sigaddset(&stop, SIGINT);
  sigaddset(&stop, SIGTERM);
  sigprocmask(SIG_BLOCK, &stop, NULL);
  signal(SIGPIPE, SIG_IGN);

  // dqlite configures SQLite, which it can do only before anything else has initialised it. So the
  // extension is registered after the node is created, and before it starts.
  dqlite_node *node = NULL;
  if (dqlite_node_create(strtoull(argv[1], NULL, 10), argv[2], argv[3], &node) ||
      sqlite3_auto_extension((void (*)(void))sqlite3_dynmis_init) ||
      dqlite_node_set_bind_address(node, argv[2]) || dqlite_node_start(node)) {
    fprintf(stderr, "node %s: %s\n", argv[1], node ? dqlite_node_errmsg(node) : "cannot be created");
    return 1;
  }
  int heard;
  sigwait(&stop, &heard);
  return dqlite_node_stop(node);
}
