//go:build !unix

package revoked

import (
	"io/fs"
	"os"
)

func copyOwner(*os.File, fs.FileInfo) {}
