/** What any process needs on macOS, whatever its policy. */
export const SEATBELT_BASE = `(version 1)
(deny default)
; The default leaves these open. The two fcntls change a file through a read-only descriptor.
(deny process-info* file-link file-clone file-map-executable)
(deny system-fcntl (fcntl-command 80 110))
(deny mach-lookup (xpc-service-name-prefix ""))
(allow process-fork)
(allow signal (target same-sandbox))
(allow process-info* (target same-sandbox))
; By name, because the sysctl that gives another process's environment has no name to deny it by.
(allow sysctl-read
  (sysctl-name-prefix "hw.") (sysctl-name-prefix "machdep.cpu.") (sysctl-name-prefix "net.routetable.")
  (sysctl-name-prefix "kern.os") (sysctl-name-prefix "kern.max") (sysctl-name-prefix "kern.tcsm_")
  (sysctl-name-prefix "kern.proc.pid.") (sysctl-name-prefix "kern.proc.pgrp.")
  (sysctl-name "kern.argmax") (sysctl-name "kern.boottime") (sysctl-name "kern.hostname")
  (sysctl-name "kern.hv_vmm_present") (sysctl-name "kern.ngroups") (sysctl-name "kern.secure_kernel")
  (sysctl-name "kern.sysv.semmns") (sysctl-name "kern.usrstack64") (sysctl-name "kern.version")
  (sysctl-name "sysctl.proc_cputype") (sysctl-name "sysctl.proc_translated") (sysctl-name "vm.loadavg"))
; V8 sets the first for its threads, and Java's query of the second counts as a write.
(allow sysctl-write (sysctl-name "kern.tcsm_enable") (sysctl-name "kern.grade_cputype"))
(allow ipc-posix-sem ipc-posix-shm)
(allow pseudo-tty)
(allow system-socket (socket-domain AF_UNIX))
(allow iokit-open (iokit-registry-entry-class "RootDomainUserClient"))
; The dynamic loader opens the root folder itself.
(allow file-read* file-test-existence (literal "/"))
; Links into /private, and the way to the volume that holds it.
(allow file-read-metadata file-test-existence
  (literal "/dev") (literal "/etc") (literal "/tmp") (literal "/var")
  (literal "/System/Volumes") (literal "/System/Volumes/Data"))
(allow file-read* file-test-existence (literal "/dev/random") (literal "/dev/urandom") (literal "/dev/autofs_nowait"))
(allow file-read* file-test-existence file-write-data file-ioctl
  (literal "/dev/null") (literal "/dev/zero") (literal "/dev/dtracehelper") (literal "/dev/ptmx")
  (literal "/dev/stdin") (literal "/dev/stdout") (literal "/dev/stderr") (subpath "/dev/fd"))
(allow file-read* file-write* file-ioctl
  (require-all (regex #"^/dev/ttys[0-9]+$") (extension "com.apple.sandbox.pty")))
; User and group names, logging, and the per-user folders that Apple's git shim asks for.
(allow mach-lookup
  (global-name "com.apple.system.opendirectoryd.libinfo")
  (global-name "com.apple.system.opendirectoryd.membership")
  (global-name "com.apple.system.notification_center")
  (global-name "com.apple.system.logger")
  (global-name "com.apple.logd")
  (global-name "com.apple.bsd.dirhelper")
  (global-name "com.apple.PowerManagement.control"))
; Certificate checks. The keychain's own service stays closed.
(allow mach-lookup (global-name "com.apple.trustd") (global-name "com.apple.trustd.agent"))`;

/** Name resolution and interface lists, for a sandbox whose network is open. */
export const SEATBELT_NETWORK_SERVICES = `(allow system-socket)
(allow file-read-metadata (literal "/private/var/run") (literal "/private/var/run/mDNSResponder"))
(allow network-outbound (remote unix-socket (literal "/private/var/run/mDNSResponder")))
(allow mach-lookup
  (global-name "com.apple.dnssd.service")
  (global-name "com.apple.networkd")
  (global-name "com.apple.SystemConfiguration.DNSConfiguration")
  (global-name "com.apple.SystemConfiguration.configd"))`;
