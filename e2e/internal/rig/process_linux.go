package rig

import (
	"os/exec"
	"syscall"
)

// tieToParent keeps a child from outliving a parent that dies without cleaning
// up, as a test does when it times out.
func tieToParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
